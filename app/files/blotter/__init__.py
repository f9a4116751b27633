"""A blotter's rows as trades."""

from app.files.blotter.bookings import Booking, read_blotter, read_blotter_book
from app.files.blotter.drafts import validated

__all__ = ["Booking", "read_blotter", "read_blotter_book", "validated"]
