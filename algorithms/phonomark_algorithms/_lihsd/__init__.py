"""The steps of LiHSD (Jusak, Puspasari and Kusumawati 2021). Equation numbers are the paper's."""
