"""What a Python user does with a client generated from the OpenAPI document."""

import json
import sys

from variate_client import AuthenticatedClient, models
from variate_client.api.diagnostics import diagnose, test_data
from variate_client.api.sampling import download_by_url, sample
from variate_client.api.sessions import create_session, get_session

url, key = sys.argv[1:]
dist = "gamma(shape=2.5)"

with AuthenticatedClient(url, token=key) as client:
    drawn = sample.sync(client=client, body=models.SampleRequest(distribution=dist, n=4, seed=1))

    session = create_session.sync(client=client, body=models.SessionRequest(seed=1))
    asked = models.SampleRequest(distribution=dist, n=2, session=session.id)
    replies = [sample.sync(client=client, body=asked, idempotency_key=each) for each in "aab"]
    assert replies[0].values == replies[1].values
    continued = replies[1].values + replies[2].values
    offset = get_session.sync(session.id, client=client).offset

    report = diagnose.sync(client=client, body=models.DiagnosticRequest(distribution=dist, seed=1))
    refused = sample.sync(client=client, body=models.SampleRequest(distribution="nromal"))
    assert isinstance(refused, models.Problem)

    file = download_by_url.sync(client=client, distribution=dist, n=500, seed=1)
    tested = test_data.sync(client=client, distribution=dist, body=file)
    assert isinstance(tested, models.DataReply), tested
    assert (tested.n, tested.passed) == (500, True)

found = {"values": drawn.values, "continued": continued, "offset": offset, "passed": report.passed}
print(json.dumps(found | {"pointer": refused.errors[0].pointer}))
