"""The one place where users' frequencies become the physics' rates."""

import math

RAD_PER_NS_PER_HZ = 2 * math.pi * 1e-9
RAD_PER_NS_PER_KHZ = 1e3 * RAD_PER_NS_PER_HZ
RAD_PER_NS_PER_MHZ = 1e6 * RAD_PER_NS_PER_HZ
RAD_PER_NS_PER_GHZ = 1e9 * RAD_PER_NS_PER_HZ
