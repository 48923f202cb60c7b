"""A few invented rows in each publisher's layout."""

ESETT = (
    "\ufeffDate/Time CET/CEST;Date/Time UTC;MBA;Imbalance Purchase Price [EUR/MWh];"
    "Imbalance Sales Price [EUR/MWh];Up Regulation Price [EUR/MWh];"
    "Down Regulation Price [EUR/MWh];Imbalance and Spot Price Difference [EUR/MWh];"
    "Dominating Direction of Regulation Power per MBA\n"
    "24.06.2026/00:00;23.06.2026/22:00;SE3;70,5;70,5;70,5;40;30,5;1\n"
    "24.06.2026/00:15;23.06.2026/22:15;SE3;0;0;12;0;-12;-1"
)
ESETT_OPEN_DATA = (
    "time_start,zone,imbl_sales_price_eur_mwh,imbl_purchase_price_eur_mwh,up_reg_price_eur_mwh,"
    "down_reg_price_eur_mwh,main_dir_reg_power,imbl_spot_diff_eur_mwh\r\n"
    "2026-06-23T22:00:00Z,SE3,70.5,70.5,70.5,40.0,1.0,30.5\r\n"
    "2026-06-23T22:15:00Z,SE3,0.0,0.0,12.0,0.0,-1.0,-12.0\r\n"
)
ENERGINET = (
    "TimeUTC;PriceArea;BalancingDemand;ImbalancePriceEUR;ImbalancePriceDKK;SpotPriceEUR;"
    "DominatingDirection;aFRRUpMW;aFRRVWAUpEUR;aFRRVWAUpDKK;aFRRDownMW;aFRRVWADownEUR;"
    "aFRRVWADownDKK;mFRRMarginalPriceUpEUR;mFRRMarginalPriceUpDKK;mFRRMarginalPriceDownEUR;"
    "mFRRMarginalPriceDownDKK\n"
    "2026-06-23 22:00:00;DK1;5;20,000000;150;10;1;0;20;150;0;0;0;12;90;10;75\n"
    "2026-06-23 22:15:00;DK1;0;10,000000;75;10;;0;0;0;-2,5;0;0;10;75;10;75\n"
    "2026-06-23 22:30:00;DK1;;;;10;;;;;;;;;;;\n"
)
MIMER_FCR = (
    "Datum;FCR-N Pris (EUR/MW);Total;FCR-D upp Pris (EUR/MW);FCR-D ned Pris (EUR/MW);\n"
    "2026-06-24 00:00:00;10,00666666666666666666666667;200;2,500;0\n"
    "Summa;10,00666666666666666666666667;200;2,500;0;\n"
)
MIMER_CAPACITY = (
    "Period;Elområde;{0} Upp Pris (EUR/MW);{0} Upp Volym (MW);{0} Ned Pris (EUR/MW);"
    "{0} Ned Volym (MW);Publiceringstidpunkt;\n"
    "2026-06-24 00:00;SN2;7,250;10;0;0;2026-06-23 09:00\n"
    "Summa;7,250;10;0;0;\n"
)
MIMER_ENERGY = (
    "Period;Elområde;mFRR Upp Volym SA (MW);mFRR Upp Pris;mFRR Ner Volym SA (MW);mFRR Ner Pris;\n"
    "2026-06-24 00:00;SN2;5;61,500;0;20\n"
    "Summa;5;61,500;0;20;\n"
)


def svk(*clocks, day="2026-06-23", heading="start_time_utc", unit="EUR-MWh"):
    rows = [f"{n},{day}T{clock}:00,SE3,{n}.5,{unit}" for n, clock in enumerate(clocks)]
    return "\n".join([f"_id,{heading},bidding_zone,price,price_unit", *rows])


def series(points, *, resolution="PT15M", curve="A03", sequence=1, currency="EUR"):
    """One hour of SE3 from midnight on 24 June 2026."""
    return f"""<TimeSeries><!-- a remark -->
    <in_Domain.mRID>10Y1001A1001A46L</in_Domain.mRID><curveType>{curve}</curveType>
    <currency_Unit.name>{currency}</currency_Unit.name>
    <classificationSequence_AttributeInstanceComponent.position>{sequence}
    </classificationSequence_AttributeInstanceComponent.position>
    <Period>{"".join(map(_point, points))}<resolution>{resolution}</resolution>
    <timeInterval><start>2026-06-23T22:00Z</start><end>2026-06-23T23:00Z</end></timeInterval>
    </Period></TimeSeries>"""


def a44(*parts):
    body = "".join(["<type>A44</type>", *parts])
    return f'<Publication_MarketDocument xmlns="urn:any:7:9">{body}</Publication_MarketDocument>'


def _point(point):
    return f"<Point><position>{point[0]}</position><price.amount>{point[1]}</price.amount></Point>"
