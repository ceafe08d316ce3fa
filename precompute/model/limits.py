"""Every stated limit. Input beyond one is refused; docs/limits.md explains them."""

# Binomial tests
MAX_GROUP = 100_000
MAX_WINDOWED_GROUP = 1_000_000_000  # for the methods that need only the counts near the observed ones
MAX_ARMS = 50
MAX_PAIRS = 100_000  # up to here, floats order McNemar's z exactly
MAX_TABULATED_SUBJECTS = 2_000  # counts of outcomes reach 2^N, and must fit a scaled double
MAX_TABULATED_ENTRIES = 40_000_000
MAX_REGION_ENTRIES = 50_000_000  # for p-values that rarely need more of the table than its masses
MAX_ARM_SUBSETS = 4_096
MAX_TAIL_LEVELS = 1_100_000
MAX_CLOSURE_ARMS = 12
MAX_CLOSURE_ENTRIES = 200_000_000
MAX_PLANNED_ARMS = 12  # for the step-down test
MAX_LATTICE_SCORE = 10**12
MAX_TREND_ENTRIES = 20_000_000
MAX_TREND_WORK = 1_000_000_000
MAX_HALF_ENTRIES = 30_000_000
MAX_WINDOW_PAIRS = 40_000_000
MAX_REGION_WORK = 20_000_000_000
MAX_LATTICE_POINTS = 20_000_000  # of rounded scores; these two limits widen an enclosure, and refuse nothing
MAX_LATTICE_WORK = 200_000_000_000
MAX_LIKELY_COUNTS = 200_000
MAX_POWER_WORK = 200_000_000_000
MAX_DIFFERENCE_MARGIN = 0.999999
MAX_RATIO_MARGIN = 1e9
LEAST_INTERVAL_ALPHA = 1e-6
MAX_INTERVAL_TABLES = 100_000  # of one stored design

# Barnard's CSM order
MAX_CSM_GROUP = 1_000
MAX_CSM_ARMS = 20
MAX_CSM_ORDERS = 1_023  # of one closed test: those of ten arms that all differ in size
MAX_CSM_CHOICES = 700_000  # that the power of the closed test weighs at one count of the control
MAX_CSM_WORK = 30_000_000  # cells times distinct arm sizes, over all orders of one test

# Measurements
MAX_TREATMENTS = 20
MAX_STEP_UP_SUBSETS = 1_024
LEAST_ALPHA = 1e-100
MAX_KEPT_RESAMPLES = 20_000_000  # resamples times treatments
MAX_DRAWS = 5_000_000_000  # resamples times subjects

# Permutation tests. Up to a quick limit, counting is the default; the method `exact` goes on to the other.
QUICK_WALK_WORK = 1_000_000_000  # additions
MAX_WALK_WORK = 40_000_000_000
MAX_WALK_STATES = 300_000  # at one value
MAX_WALK_ENTRIES = 200_000_000  # room for probabilities; about half is used
QUICK_UNTIED_WORK = 4_000_000  # additions of long integers
MAX_UNTIED_WORK = 50_000_000
QUICK_LISTED_CELLS = 40_000_000  # tables times values times groups
MAX_LISTED_CELLS = 2_000_000_000
MAX_STEEL_ARMS = 10  # the closed test permutes every set of them

# Strata and survival
MAX_STRATIFIED_WORK = 10_000_000_000  # multiplications of one convolution of all strata
MAX_STRATIFIED_ENTRIES = 10_000_000
MAX_ODDS_RATIO_COUNTS = 1_000_000  # that the margins allow an arm, over all strata
MAX_POLY = 20

# Several endpoints
MAX_ENDPOINT_SUBJECTS = 2_000
MAX_JOINT_POINTS = 500_000
MAX_JOINT_WORK = 60_000_000
MAX_OPTIMAL_POINTS = 30_000
MAX_OPEN_POINTS = 4_000
MAX_COMBINATIONS = 2_000_000
MAX_MARGINS = 200_000

# Jobs, tables and files
MAX_GRID = 1_000_000_000
MAX_TREND_DESIGNS = 100_000
MAX_WORKERS = 1_024
MAX_SAMPLE = 1_000_000
MAX_TABLE = 200_000
MAX_PDF_CELLS = 120_000  # Typst takes about 17 kB for each
MAX_DIGITS = 12
MAX_FILE_BYTES = 200 << 20  # also of an upload, once unpacked
MAX_ZIP_MEMBERS = 10_000
