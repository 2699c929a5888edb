from hypothesis import HealthCheck, settings

collect_ignore = ["data"]  # Its programs would run as they are imported.

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
