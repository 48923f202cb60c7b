"""The daily capacity auctions: from a folder of bids, demand and borders to awards and prices."""
