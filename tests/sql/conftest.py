"""Fixtures for the SQL tests, and hypothesis settings that make every run the same."""
import pytest
from hypothesis import HealthCheck, settings

from support import connect, rounds

settings.register_profile("seeded", derandomize=True, deadline=None, database=None,
                          max_examples=rounds(100), suppress_health_check=HealthCheck.all())
settings.load_profile("seeded")


@pytest.fixture
def db():
    connection = connect()
    yield connection
    connection.close()
