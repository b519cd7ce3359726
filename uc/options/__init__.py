"""What a run is asked for. Nothing here imports a heavy library, since `uc --help` reads it."""

from uc.options.resolved import Options as Options
from uc.options.resolved import settings_of as settings_of
