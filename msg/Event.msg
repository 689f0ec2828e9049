# Something that an operator should know. Warnings and errors are alerts.
string INFO="info"
string WARN="warn"
string ERROR="error"

float64 stamp  # s on the graph's clock
string level  # one of the constants above
string kind  # for programs: link_lost, took_off, keep_out_added
string text  # for people
string vehicle  # empty if it concerns no single vehicle
