"""What later areas add to auctions. Hooks are called in the transaction of the change."""

from collections.abc import Callable
from datetime import datetime

from portal.auctions.models import Auction, Invitation

published_hooks: list[Callable[[Auction | Invitation, datetime], None]] = []
"""Called once each bid has its result."""
withdrawing_hooks: list[Callable[[Auction | Invitation, datetime], None]] = []
"""Called while the bids still have the result that is being withdrawn."""
