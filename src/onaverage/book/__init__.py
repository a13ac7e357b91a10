"""What the chapters share: plot style, tables and the papers' printed numbers.

No pricer imports this subpackage. It needs the ``book`` extra, follows the
book from one edition to the next, and is not part of the stable interface.
"""

from ._display import slider, table
from ._printed import printed
from ._style import COLOURS, line_style, setup
from ._symbolic import assert_different, assert_same, equation, evaluate

__all__ = [
    "COLOURS",
    "assert_different",
    "assert_same",
    "equation",
    "evaluate",
    "line_style",
    "printed",
    "setup",
    "slider",
    "table",
]
