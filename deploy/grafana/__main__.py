"""`python -m deploy.grafana` writes Grafana's files, and the manual's alerts and fields."""

from deploy.grafana.files import generated
from deploy.pages import write

write(generated())
