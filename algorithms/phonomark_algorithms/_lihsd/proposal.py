"""Ranges and thresholds to start from, where the paper asks an expert."""

from phonomark_algorithms._lihsd.settings import Settings
from phonomark_algorithms._separation import Choices, Stack


def propose(stack: Stack, settings: Settings) -> Choices:
    """Eq. 5: the IMFs close to the signal are fundamental, and faster ones may hold a murmur."""
    limit = max(settings.pearson_limit, min(stack.pearson_distances))
    close = [number for number, distance in enumerate(stack.pearson_distances, 1) if distance <= limit]
    first = min(max(close[0], 2), close[-1])
    return Choices((first, close[-1]), (1, first - 1) if first > 1 else None, 0.1, 0.2)
