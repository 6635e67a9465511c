from . import approximations as approximations
from . import batch as batch
from . import derivations as derivations  # type: ignore[attr-defined]
from . import laws as laws
from . import plots as plots
from . import theory as theory
from . import un as un
from .countries.arcs import arcs as arcs
from .countries.survey import world as world
from .dynamics.projection import Projection as Projection
from .dynamics.transitions import Delayed as Delayed
from .dynamics.transitions import FertilityPath as FertilityPath
from .dynamics.transitions import Frontier as Frontier
from .dynamics.transitions import Levelling as Levelling
from .dynamics.transitions import Linear as Linear
from .errors import BudgetError as BudgetError
from .errors import InputError as InputError
from .errors import LotkaError as LotkaError
from .errors import LotkaWarning as LotkaWarning
from .errors import UndefinedError as UndefinedError
from .io.reader import read_table as read_table
from .leslie import Leslie as Leslie
from .model.numerical import Model as Model
from .model.symbolic import SymbolicModel as SymbolicModel
from .model.two_sex import TwoSex as TwoSex
from .momentum.decomposition import Momentum as Momentum
from .numerics.value import Value as Value
from .schedules.table import Table as Table
from .sensitivity.differences import difference as difference
from .sweeps import sweep as sweep
from .verifier.chains import Derivation as Derivation
from .verifier.chains.deriving import derive as derive
from .verifier.judgement import verify as verify
from .verifier.manuscripts.refereeing import referee as referee
from .verifier.verdict import Verdict as Verdict

__version__: str
