"""Reads a portal with entsoe-py and esett-py, and prints what they return. Run by a test."""

import json
import os
import sys

if __name__ == "__main__":
    address, first, last, auctioned = sys.argv[1:]
    os.environ["ENTSOE_ENDPOINT_URL"] = f"{address}/opendata/entsoe"

    import entsoe
    import esett
    import pandas as pd

    assert entsoe.entsoe.URL.startswith(address)

    def span(first_day, last_day):
        start, end = (pd.Timestamp(day, tz="Europe/Stockholm") for day in (first_day, last_day))
        return {"start": start, "end": end + pd.DateOffset(days=1)}

    def columns(table):
        table = table.to_frame("price") if isinstance(table, pd.Series) else table
        return {
            " ".join(name) if isinstance(name, tuple) else name: {
                str(int(time.timestamp())): figure for time, figure in table[name].dropna().items()
            }
            for name in table.columns
        }

    def error_of(ask):
        try:
            ask()
        except Exception as error:
            return type(error).__name__
        return None

    platform = entsoe.EntsoePandasClient(api_key="any", retry_count=1)
    prices = esett.Client(base_url=f"{address}/opendata/esett", retries=0).prices
    days, auction = span(first, last), span(auctioned, auctioned)
    activation = platform.query_activated_balancing_energy_prices("SE_3", **days)
    found = {
        "imbalance": columns(platform.query_imbalance_prices("SE_3", **days)),
        "activation": columns(activation.pivot(columns="Direction", values="Price")),
        "activated": columns(
            platform.query_activated_balancing_energy("SE_3", business_type="A97", **days)
        ),
        "day_ahead": columns(platform.query_day_ahead_prices("SE_3", **days)),
        "capacity": columns(
            platform.query_contracted_reserve_prices_procured_capacity(
                "SE_3", "A52", "A01", **auction
            )
        ),
        "nothing": error_of(lambda: platform.query_imbalance_prices("SE_1", **days)),
        "esett": prices.values(mba="10Y1001A1001A46L", **days),
        "esett_nothing": prices.values(mba="10Y1001A1001A44P", **days),
        "esett_refusal": error_of(lambda: prices.values(mba="10YXX-1--------U", **days)),
        "esett_areas": prices.mba_options(),
    }
    json.dump(found, sys.stdout)
