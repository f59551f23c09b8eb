extends: power_daily.yaml
description: One daily model for each delivery hour of the simulated power prices.
for_each: {series: power, hours: all}
