from gpuerf._settings import using
from gpuerf._special import *
