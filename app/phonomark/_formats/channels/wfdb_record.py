"""What a WFDB record holds besides its signals."""

from pathlib import Path

from phonomark._formats.channels.wfdb_header import header_beside


def header_comments(audio_path: Path | str) -> tuple[str, ...]:
    """Return the header's comments. They may give the diagnosis away, so blind work hides them."""
    header = header_beside(Path(audio_path))
    return header.comments if header else ()
