from optimum import *
serve_if_asked(one_draw)
r=Release('/tmp/w/py-83f0e2b')
for case in list(SINGLE)[:8]*2: measure(case,r)
