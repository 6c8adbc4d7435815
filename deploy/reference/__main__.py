"""`python -m deploy.reference` renews the generated parts of docs/reference."""

from deploy.pages import write
from deploy.reference.files import generated

write(generated())
