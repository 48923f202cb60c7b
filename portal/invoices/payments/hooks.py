from portal.core import frozen
from portal.invoices.frozen import FROZEN

frozen.records += FROZEN
