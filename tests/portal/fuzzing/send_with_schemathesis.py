"""Runs in the clients' environment. Prints the statuses that each operation answered with.

A request that is generated whole seldom gets past the first check of a field. So each generated
value is also sent alone, in a request that is otherwise accepted.
"""

import json
import random
import sys
from base64 import b64decode
from pathlib import Path

import hypothesis
import requests
import schemathesis
from schemathesis import GenerationMode

_TIMEOUT_S = 120
_OWN_IDS_ONE_IN = 8


def generated(operation, mode, count, seed):
    cases = []

    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=count + 1,
        database=None,
        deadline=None,
        phases=[hypothesis.Phase.generate],
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    @hypothesis.given(operation.as_strategy(generation_mode=mode))
    def collect(case):
        cases.append(case)

    try:
        collect()
    except (hypothesis.errors.Unsatisfiable, schemathesis.core.control.SkipTest):
        if mode is GenerationMode.POSITIVE:
            raise  # Otherwise the operation takes nothing that could be wrong.
    return cases[-count:]  # The first is the simplest, and alike for every seed.


def valid_and_invalid(operation, count, chance):
    first, second = chance.sample(list(GenerationMode), 2)
    cases = generated(operation, first, (count + 1) // 2, chance.getrandbits(32))
    if lacking := count - len(cases):
        cases += generated(operation, second, lacking, chance.getrandbits(32))
    return cases


def _part(value):
    if isinstance(value, list):
        return [_part(one) for one in value]
    return value if isinstance(value, str) else json.dumps(value, default=str)


class Sender:
    def __init__(self, url, operation):
        self.url, self.operation, self.statuses = url, operation, []

    def known(self, request, query=None, body=None):
        """Send a request of the plan, with these fields replaced."""
        files = {name: (file, b64decode(data)) for name, (file, data) in request["files"].items()}
        fields = dict(request["body"] or {})
        for name, value in (body or {}).items():
            if isinstance(content := getattr(value, "data", value), bytes):
                files[name] = (files.get(name, [name])[0], content)
            else:
                files.pop(name, None)
                fields[name] = value
        if files:
            content = {"files": files, "data": {k: _part(v) for k, v in fields.items()}}
        elif request["body"] is None:
            content = {}
        else:
            content = {"data": json.dumps(fields, default=str)}
        is_json = {"Content-Type": "application/json"} if content and not files else {}
        answer = requests.request(
            self.operation.method,
            self.url + self.operation.path.format(**request["arguments"]),
            params=request["query"] | (query or {}),
            headers=request["headers"] | is_json,
            timeout=_TIMEOUT_S,
            allow_redirects=False,
            **content,
        )
        self.statuses.append(answer.status_code)
        return answer.status_code

    def whole(self, case, request, *, keeps_ids):
        if not keeps_ids:
            case.path_parameters = request["arguments"]
        case.headers.pop("Authorization", None)
        answer = case.call(self.url, headers=request["headers"], timeout=_TIMEOUT_S)
        self.statuses.append(answer.status_code)


def single_values(cases):
    found = {}
    for case in cases:
        for place, values in (("query", case.query), ("body", case.body)):
            for name, value in values.items() if isinstance(values, dict) else ():
                found[place, name, repr(value)] = {place: {name: value}}
    return list(found.values())


def try_operation(url, operation, candidates, count, seed):
    chance, sender = random.Random(f"{seed} {operation.label}"), Sender(url, operation)
    chance.shuffle(candidates)
    accepted = []
    for request in candidates:
        if sender.known(request) < 300:
            accepted.append(request)
            if len(accepted) * 3 >= count:
                break
    report = {"known": sender.statuses}
    usable = accepted or [c for c, s in zip(candidates, sender.statuses, strict=True) if s != 404]
    usable, sender.statuses = usable or candidates, []
    cases = valid_and_invalid(operation, count, chance)
    values = single_values(cases)
    for changed in chance.sample(values, min(len(values), 2 * count)):
        sender.known(chance.choice(usable), **changed)
    for case in cases:
        # With nothing generated but its ids, it would only repeat the known request.
        keeps_ids = not values or not chance.randrange(_OWN_IDS_ONE_IN)
        sender.whole(case, chance.choice(usable), keeps_ids=keeps_ids)
    return report | {"generated": sender.statuses}


def main(url, plan_file, count, seed):
    plan = json.loads(Path(plan_file).read_text("utf-8"))
    config = schemathesis.Config.from_dict({"generation": {"with-security-parameters": False}})
    schema = schemathesis.openapi.from_dict(plan["schema"], config=config)
    operations = [result.ok() for result in schema.get_all_operations()]
    report = {
        operation.label: try_operation(url, operation, candidates, int(count), int(seed))
        for operation in operations
        if (candidates := plan["requests"].get(operation.label))
    }
    print(json.dumps(report))


if __name__ == "__main__":
    main(*sys.argv[1:])
