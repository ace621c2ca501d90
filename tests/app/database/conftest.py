import pytest

from app.settings import Settings
from tests.app.postgresql import postgresql_database


@pytest.fixture(params=["sqlite", "postgresql"])
def blank(request, tmp_path):
    if request.param == "sqlite":
        yield Settings(data_dir=tmp_path, database_url=None)
    else:
        with postgresql_database() as made:
            yield Settings(database_url=made.url)
