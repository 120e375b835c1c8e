from .arch import ArchFit as ArchFit
from .arch import least_squares_arch as least_squares_arch
from .density import kde as kde
from .density import oversmoothed_bandwidth as oversmoothed_bandwidth
from .serial import acf as acf
from .serial import ljung_box as ljung_box
from .serial import pacf as pacf
