# One row of the pre-flight table.
string name
bool passed
string detail
