"""Many systems in the same weather: relative yield and its shift.

pulver: Pulver et al. (2010), "Measuring Degradation Rates Without Irradiance Data", 35th IEEE PVSC,
NREL/CP-5200-47597.
"""
