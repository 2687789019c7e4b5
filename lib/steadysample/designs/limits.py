"""How large a sample may be. Every sample is ranked and written by one process."""

from steadysample.errors import InputError

MOST_ROWS = 10_000_000


def check_size(rows: float, asked_by: str = "--size") -> None:
    if rows > MOST_ROWS:
        raise InputError(
            f"{asked_by} asks for {rows:,.0f} rows, but a sample is held in the driver's memory "
            f"and is limited to {MOST_ROWS:,} rows. Ask for fewer, or for fewer strata."
        )
