# From the System Manager, on a change and every ten seconds.
int64 version
Site site
