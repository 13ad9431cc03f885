"""Empirical mode decomposition and its two noise-assisted variants. numba is imported at the first use."""

from phonomark_algorithms._decomposition.api import Decomposition, ceemdan, eemd, emd
from phonomark_algorithms._decomposition.blocks import decompose_in_blocks
from phonomark_algorithms._jit import is_compiled, warm_up

__all__ = ["Decomposition", "ceemdan", "decompose_in_blocks", "eemd", "emd", "is_compiled", "warm_up"]
