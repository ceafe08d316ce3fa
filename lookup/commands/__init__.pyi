from . import analyses as analyses
from . import compare as compare
from . import endpoints as endpoints
from . import grids as grids
from . import installation as installation
from . import lookups as lookups
from . import planning as planning
