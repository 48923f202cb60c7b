from tests.closing import MONDAY


def test_a_week(market):
    week = market.issued_week()
    print([(l.text, l.quantity, l.amount_cents) for l in market.invoice(week).lines.all()])
    assert market.invoice(week).total_cents == -433_410 and week.first_day == MONDAY
