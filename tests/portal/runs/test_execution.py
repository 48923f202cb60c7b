def test_a_run_gives_each_party_its_statement(run):
    totals = {statement.party.name: statement.total_cents for statement in run.statements.all()}

    assert run.state == "done"
    assert totals == {"Alpha": -8_000, "Beta": 4_000}
