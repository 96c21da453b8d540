"""Plain data that says what exists. Storage, checks, the report and the manual follow from it."""

from .backtests import N_UNCONVERGED, POOLED, TESTED, loss_table
from .catalog import Catalog, Chapter
from .errors import InputError, SysriskError, suggestion
from .figures import PLOTTED, AddOn, Field, Figure, Format, Section
from .measures import Band, ExpectedLoss, Forecast, Gauge, Headline
from .sql import in_order, labelled, latest, latest_of_each_bank, literal, quoted, with_next_day
from .tables import BANK, CONVERGED, DATE, MARK, WEEK, WINDOW_START, Column, Macro, Table, View
from .tables import correlation, day, flag, integer, money, number, probability, share, text
