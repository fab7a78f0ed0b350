"""From an EPANET model and a spreadsheet of readings to a place to dig.

Run it with `python find_the_leak.py`. It writes two pages into the working folder.
"""

from pathlib import Path

import leaklocus

HERE = Path(__file__).parent
MODEL = HERE / "town.inp"

# First, what could these sensors see in a day?
ability = leaklocus.report(MODEL, sensors=HERE / "town_sensors.csv", duration=23, leak_size="2L/s")
print(ability, end="\n\n")
ability.save("town_report.html")

# Then, what did they see?
answer = leaklocus.locate(MODEL, HERE / "town_readings.csv", top=5)
print(answer)
answer.save("town_leak.html")
