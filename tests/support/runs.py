"""A model in use, for tests of what is kept."""

from curvewise.app.pages.example import OILS, WAVELENGTHS, spectra


def curves(n_curves, seed=1, prefix="N", labelled=False, oils=OILS):
    """Olive, rapeseed and sunflower in turn, named from N0."""
    labels = [oils[row % len(oils)] for row in range(n_curves)]
    values = spectra(labels, seed, 0.014 if labelled else 0.004)
    body = {"grid": WAVELENGTHS.tolist(), "curves": values.tolist(), "ids": [f"{prefix}{n}" for n in range(n_curves)]}
    return body | ({"labels": labels} if labelled else {})


class Lab:
    def __init__(self, server, name):
        self.server, self.name, self.route = server, name, f"/v1/models/{name}"

    def send(self, method, path, status, **request):
        response = self.server.client.request(method, self.route + path, **request)
        assert response.status_code == status, response.text
        return response

    def get(self, path, **query):
        return self.send("GET", path, 200, params=query).json()

    def items(self, path, **query):
        return self.get(path, **query)["items"]

    def run(self, body, **request):
        return self.send("POST", "/runs", 201, json=body, **request).json()

    def refer(self, labels, status=200, **fields):
        return self.send("POST", "/references", status, json={"labels": labels, **fields}).json()

    def retrain(self, **body):
        """The job, once it has ended."""
        job = self.server.finish(self.send("POST", "/retrain", 202, json=body).json())
        assert job["status"] == "succeeded", job
        return job
