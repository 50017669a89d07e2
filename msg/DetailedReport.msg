# A Report from a camera that is more than a level pan head with a flat sector. The same Report
# also goes out on its own topic, for programs that know only that one.

Report report
View view
