"""What a network is: its elements, sensors, units and operating points."""
