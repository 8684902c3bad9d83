"""Alembic runs this with the connection that `app.database.migration` hands it."""

from alembic import context

from curvewise.app.database.tables import metadata

context.configure(connection=context.config.attributes["connection"], target_metadata=metadata, render_as_batch=True)
context.run_migrations()
