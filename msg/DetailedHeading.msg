# A Heading from a camera that is more than a level pan head with a flat sector. The same Heading
# also goes out on its own topic, for programs that know only that one.

Heading heading
View view
