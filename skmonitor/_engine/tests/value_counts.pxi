# Values that flood in, lie far out or stop coming. See "Breakage" in docs/method.md.
#
# Needs base/backup.pxi: Backup
# Needs tests/onsets.pxi: binomial_surprise
# Needs tests/self_starting.pxi: EVIDENCE_AT_LIMIT, SelfStartingTest, TAIL_INDEX
# Needs tests/test.pxi: Sample

cdef enum:
    FEWEST_SETS = 16  # A value may have any of the 4 or 8 slots in one set.
    ROWS_AN_ONSET = 4  # At the least, so that a surge must last and not just be dense.
    SWEEP_ROWS = 128  # Absences are looked at, and surges that have died down are ended, so often.
    TAGS_A_ROW = 3  # A list of tags has the keys of so many in the bits of its fraction.
    TAG_BITS = 16
    # The kinds of surge. Each has its own record.
    OF_VALUE = 0
    OF_NEW_LEVEL = 1
    OF_OUTLIERS = 2
    OF_REPEATS = 3
    OF_ZERO = 4  # The usual default. That other values come in crowds says little of it.
    SURGE_KINDS = 5

# A surge lasts while onsets come at this multiple of their usual rate, and at the least rate.
cdef double SURGE_MULTIPLE = 4.0, LEAST_SURGE_RATE = 0.003
# Real values come in crowds and spells. So a surge must pass its kind's record, and an absence the
# level's longest, by these multiples. The record starts as if a few onsets had come together.
cdef double OVER_RECORD = 2.0, FIRST_RECORD = 2.0, OVER_LONGEST_ABSENCE = 2.5


cdef struct Tally:  # Of one class of values. An onset is one that does not follow another at once.
    double n_onsets  # With those of the values that had its slot before.
    double since  # The row after which its history is its own,
    double n_before  # and its onsets by then.
    double is_rebased  # Whether the earlier ones have no say in its usual rate.
    double last  # The row of the latest occurrence,
    double last_onset  # and of the latest onset.
    double longest_absence
    double surge_start  # A row.
    double surge_onsets
    double excess  # Page's sum of those, less what SURGE_MULTIPLE allows. At 0 the surge ends.
    double peak_excess


cdef inline Py_ssize_t set_of(double key, Py_ssize_t n_sets) noexcept nogil:
    cdef uint64_t bits
    key += 0.0  # Zero has two signs.
    memcpy(&bits, &key, sizeof(bits))
    return ((bits ^ bits >> 32) * 0x9E3779B97F4A7C15ULL >> 40) & (n_sets - 1)


cdef inline double surge_allowance(const Tally* tally, double now) noexcept nogil:
    """For a row."""
    cdef double n_onsets = tally.n_onsets - tally.is_rebased * tally.n_before
    return max(SURGE_MULTIPLE * n_onsets / (now - tally.is_rebased * tally.since), LEAST_SURGE_RATE)


cdef inline void rebase(Tally* tally) noexcept nogil:
    """Its rate in the present surge becomes its usual one."""
    tally.since, tally.n_before = tally.surge_start - 1, tally.n_onsets - tally.surge_onsets
    tally.is_rebased, tally.excess, tally.peak_excess = 1, 0, 0


cdef inline void accept_absence(Tally* tally, double now) noexcept nogil:
    tally.since, tally.n_before, tally.is_rebased = now, tally.n_onsets, 0


@cython.final
cdef class ValueCounts(SelfStartingTest):
    """Keeps a tally for each of the commonest values, by Metwally's Space-Saving, which never
    undercounts. Two more are for the values outside `low` to `high`, and for repeats.

    It has `n_slots` values, a power of 2 from 64 on. It watches absences if they `are_levels`, and
    repeats if they `are_unique`. If they `are_tags`, each stands for several.
    """

    name = "breakage"

    cdef public double low, high
    cdef bint are_levels, are_unique, are_tags
    cdef int64_t count
    cdef double records[SURGE_KINDS]  # The highest excess among the surges that have ended.
    cdef Py_ssize_t n_slots, n_sets, n_ways
    cdef object keys_array, tallies_array
    cdef double* keys
    cdef Tally* tallies  # Those of the slots, the outliers and the repeats.
    cdef double evidence  # The highest at the latest row,
    cdef Py_ssize_t suspect  # the tally that has it,
    cdef double suspect_excess
    cdef readonly bint is_absence  # and what it is evidence of.

    def __init__(
        self, *, n_slots, are_levels, are_unique, are_tags, low=-INFINITY, high=INFINITY, count=0,
        records=None, keys=None, tallies=None, **common,
    ):
        super().__init__(**common)
        self.n_slots, self.low, self.high, self.count = n_slots, low, high, count
        self.are_levels, self.are_unique, self.are_tags = are_levels, are_unique, are_tags
        self.n_ways = 4 if self.n_slots == 4 * FEWEST_SETS else 8
        self.n_sets = self.n_slots // self.n_ways
        require(self.n_sets >= FEWEST_SETS and not self.n_slots & (self.n_slots - 1), "slots")
        require(self.n_ways == 8 or not self.are_tags, "slots")
        require(0 <= self.count < MAX_COUNT, "count")
        records = np.maximum(checked_or_zeros(records, (SURGE_KINDS,), "records"), FIRST_RECORD)
        memcpy(self.records, doubles(records), sizeof(self.records))
        keys = np.full(n_slots, np.nan) if keys is None else keys
        self.keys_array = checked(keys, (n_slots,), "keys")
        self.tallies_array = checked_or_zeros(tallies, (n_slots + 2, sizeof(Tally) // 8), "tallies")
        require((np.abs(self.tallies_array) < MAX_COUNT).all(), "tallies")
        self.keys, self.tallies = doubles(self.keys_array), <Tally*>doubles(self.tallies_array)

    def state(self):
        return dict(
            super().state(), n_slots=self.n_slots, are_levels=self.are_levels,
            are_unique=self.are_unique, are_tags=self.are_tags, low=self.low, high=self.high,
            count=self.count, records=np.array(self.records), keys=self.keys_array.copy(),
            tallies=self.tallies_array.copy(),
        )

    @property
    def record_of_values(self):
        return self.records[<int>OF_VALUE]

    @record_of_values.setter
    def record_of_values(self, double record):
        self.records[<int>OF_VALUE] = record

    def changed_values(self, values):
        cdef Tally* tally = self.tallies + self.suspect
        return int(self.count - (tally.last if self.is_absence else tally.surge_start - 1))

    def accept_alarm(self):
        """Take what raised it as usual from now on. It sets no record."""
        if self.is_absence:
            accept_absence(self.tallies + self.suspect, self.count)
        else:
            rebase(self.tallies + self.suspect)

    def accept_absences(self):
        """The same for all the levels that are away for longer than ever before."""
        cdef Py_ssize_t i
        for i in range(self.n_slots):
            if self.count - self.tallies[i].last > self.tallies[i].longest_absence:
                accept_absence(self.tallies + i, self.count)

    def note_report(self):
        """The next surge of its kind must be larger, so that crowds which recur become ordinary."""
        cdef int kind = self.kind_of_surge(self.suspect)
        if not self.is_absence:
            self.records[kind] = max(self.records[kind], self.suspect_excess)

    def restart(self, int64_t n_changed):
        cdef Py_ssize_t i
        for i in range(self.n_slots + 2):
            if self.tallies[i].excess > FIRST_RECORD:
                rebase(self.tallies + i)
        super().restart(n_changed)

    cdef int back_up(self, Backup backup, Py_ssize_t n_rows) except -1 nogil:
        backup.keep_doubles(self.keys, self.n_slots)
        backup.keep(self.tallies, (self.n_slots + 2) * sizeof(Tally))
        return backup.keep_fields(<void*>self)

    cdef bint would_alarm(self, const Sample* now) except -1:
        cdef Backup backup = Backup()
        self.back_up(backup, 1)
        cdef double ratio = self.add(now.values[0])
        backup.put_back(0, backup.used)
        return ratio > self.alarm_ratio

    cdef int step(self, const Sample* now) except -1 nogil:
        cdef double value = now.values[0]
        cdef bint is_plain = self.n_ways == 4 and self.low <= value <= self.high
        # Most rows of a number bring a value that has no slot, and need nothing more.
        if is_plain and (self.count + 1) % SWEEP_ROWS and self.slot_of(value, 4) < 0:
            self.count, self.ratio = self.count + 1, 0
            self.admit(value, 4)
            return 0
        return self.judge(self.add(value))

    cdef double add(self, double value) noexcept nogil:
        cdef uint64_t bits
        cdef int i
        self.count += 1
        self.evidence = 0
        if value < self.low or value > self.high:
            self.occur(self.n_slots)
        if not self.are_tags:
            self.add_key(value)
        elif 0 <= value < INFINITY:
            bits = <uint64_t>((value - floor(value)) * 2.0 ** (TAGS_A_ROW * TAG_BITS))
            for i in range(<int>TAGS_A_ROW):
                if bits >> i * TAG_BITS & (1 << TAG_BITS) - 1:
                    self.add_key(bits >> i * TAG_BITS & (1 << TAG_BITS) - 1)
        if not self.count % SWEEP_ROWS:
            self.sweep()
        if not self.evidence:
            return 0
        # A surge or an absence may begin at any row, and each row gets a part of alpha.
        cdef double penalty = log(self.count) + 2 * log(log(self.count + 2))
        return exp(min((self.evidence - penalty - EVIDENCE_AT_LIMIT) / TAIL_INDEX, 100.0))

    cdef void add_key(self, double key) noexcept nogil:
        cdef Py_ssize_t slot = self.slot_of(key, self.n_ways)
        if slot < 0:
            self.admit(key, self.n_ways)
            return
        self.occur(slot)
        if self.are_unique:
            self.occur(self.n_slots + 1)

    cdef inline Py_ssize_t slot_of(self, double key, Py_ssize_t n_ways) noexcept nogil:
        """Or -1."""
        cdef Py_ssize_t first = set_of(key, self.n_sets) * n_ways, way
        for way in range(n_ways):
            if self.keys[first + way] == key:
                return first + way
        return -1

    cdef inline void admit(self, double key, Py_ssize_t n_ways) noexcept nogil:
        """In place of the rarest value of its set."""
        cdef Py_ssize_t first = set_of(key, self.n_sets) * n_ways, way
        cdef int64_t least = INT64_MAX
        for way in range(n_ways):  # With the way in its low bits, a minimum needs no branch.
            least = min(least, <int64_t>self.tallies[first + way].n_onsets << 3 | way)
        cdef Py_ssize_t rarest = first + (least & 7)
        cdef double now = self.count, fewest = least >> 3
        if self.tallies[rarest].peak_excess > FIRST_RECORD:
            self.end_surge(rarest)
        self.keys[rarest] = key
        self.tallies[rarest] = Tally(fewest + 1, now - 1, fewest, 0, now, now, 0, now, 1, 1, 1)

    cdef inline void occur(self, Py_ssize_t number) noexcept nogil:
        cdef Tally* tally = self.tallies + number
        cdef double now = self.count, absence = now - tally.last
        if tally.n_onsets > tally.n_before:
            tally.longest_absence = max(tally.longest_absence, absence)
        tally.last = now
        tally.excess -= absence * surge_allowance(tally, now)
        if tally.excess <= 0:
            self.end_surge(number)
        if absence <= 1 or now - tally.last_onset < ROWS_AN_ONSET:
            return
        tally.last_onset = now
        if not tally.excess:
            tally.surge_start, tally.surge_onsets = now, 0
        tally.n_onsets += 1
        tally.surge_onsets += 1
        tally.excess += 1
        tally.peak_excess = max(tally.peak_excess, tally.excess)
        if tally.excess > OVER_RECORD * self.records[self.kind_of_surge(number)]:
            self.suspect_of(self.surge_evidence(tally), number, False)

    cdef inline int kind_of_surge(self, Py_ssize_t number) noexcept nogil:
        if number >= self.n_slots:
            return OF_OUTLIERS + number - self.n_slots
        if self.keys[number] == 0:
            return OF_ZERO
        cdef bint is_new = self.tallies[number].n_onsets == self.tallies[number].surge_onsets
        return OF_NEW_LEVEL if is_new and self.are_levels else OF_VALUE

    cdef inline void end_surge(self, Py_ssize_t number) noexcept nogil:
        cdef Tally* tally = self.tallies + number
        cdef int kind = self.kind_of_surge(number)
        self.records[kind] = max(self.records[kind], tally.peak_excess)
        tally.excess = tally.peak_excess = 0

    cdef double surge_evidence(self, const Tally* tally) noexcept nogil:
        """Given their number, the other onsets should be spread evenly over the rows."""
        cdef double n_rows = self.count - tally.is_rebased * tally.since
        cdef double n_onsets = tally.n_onsets - tally.is_rebased * tally.n_before
        cdef double surge_share = (self.count - tally.surge_start + 1) / n_rows
        return binomial_surprise(tally.surge_onsets - 1, n_onsets - 1, surge_share)

    cdef void sweep(self) noexcept nogil:
        cdef Py_ssize_t number
        cdef Tally* tally
        cdef double now = self.count, absence, own_onsets, present_rows
        for number in range(self.n_slots + 2):
            tally = self.tallies + number
            absence, own_onsets = now - tally.last, tally.n_onsets - tally.n_before
            if tally.excess > 1 and tally.excess <= absence * surge_allowance(tally, now):
                self.end_surge(number)
            if not (self.are_levels and number < self.n_slots and own_onsets > 1):
                continue
            if absence > OVER_LONGEST_ABSENCE * tally.longest_absence:
                present_rows = tally.last - tally.since
                self.suspect_of((own_onsets - 1) * log1p(absence / present_rows), number, True)

    cdef inline void suspect_of(
        self, double evidence, Py_ssize_t number, bint is_absence
    ) noexcept nogil:
        if evidence > self.evidence:
            self.evidence, self.suspect, self.is_absence = evidence, number, is_absence
            self.suspect_excess = self.tallies[number].excess
