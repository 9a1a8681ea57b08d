import pytest

from evolve.experiments.sweeps import workers


@pytest.fixture
def solved(monkeypatch):
    """The numbers of the members that are solved in this process, in order."""
    records, perform = [], workers.perform

    def counting(job):
        records.append(job.record)
        return perform(job)

    monkeypatch.setattr(workers, "perform", counting)
    return records
