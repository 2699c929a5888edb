"""The simulations of Holmes, Kojadinovic and Verhoijsen (arXiv:2201.10311)."""
