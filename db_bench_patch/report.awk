# Reads counts.csv and then results.csv. Prints Markdown, and writes the times'
# summary to the file named by `summary`.
#
# Rows that differ only in their stage, of level 0's cycle, are averaged.
# A speed is the median, over the turns, of a contender's speed over the first one's in
# the same turn. The noise is how far the control strays from the first in three turns
# out of four, and at least 1%.
BEGIN { FS = "," }
FNR == 1 { next }

function quantile(values, count, share,    i, j, held, at) {
  for (i = 2; i <= count; i++)
    for (j = i; j > 1 && values[j - 1] > values[j]; j--) {
      held = values[j]; values[j] = values[j - 1]; values[j - 1] = held
    }
  at = 1 + share * (count - 1)
  return values[int(at)] + (at - int(at)) * (values[int(at) + (at < count)] - values[int(at)])
}

# Keeps names in the order of their first appearance.
function enlist(list, name) {
  if (!((list, name) in listed)) { listed[list, name]; item[list, ++items[list]] = name }
}

# Adds a value to a running mean.
function blend(means, key, value, count) { means[key] += (value - means[key]) / count }

NR == FNR {
  set = $1 ", " $2 " keys"
  enlist("sets", set); enlist(set "counted", $4)
  count = ++stages[set, $4]
  for (column = 5; column <= 9; column++) blend(counts, set SUBSEP $4 SUBSEP column, $column, count)
  next
}

{
  set = $1 ", " $2 " keys"
  table = set SUBSEP $3
  enlist("sets", set); enlist(table "who", $5); enlist(table "what", $6)
  group[table, $5] = $4
  if ($7 > turns[table, $6]) turns[table, $6] = $7
  turn = table SUBSEP $6 SUBSEP $5 SUBSEP $7
  blend(micros, turn, $8, ++stages[turn])
  blend(p99, turn, $9, stages[turn])
}

function median_of(source, table, what, who,    t, values) {
  for (t = 1; t <= turns[table, what]; t++) values[t] = source[table, what, who, t] + 0
  return quantile(values, turns[table, what], 0.5)
}

function log_speed(table, what, who, over,    t, values) {
  for (t = 1; t <= turns[table, what]; t++)
    values[t] = log(micros[table, what, over, t] / micros[table, what, who, t])
  return quantile(values, turns[table, what], 0.5)
}

function noise_of(table, what,    t, values, first, control, noise) {
  first = item[table "who", 1]; control = item[table "who", 2]
  for (t = 1; t <= turns[table, what]; t++) {
    values[t] = log(micros[table, what, first, t] / micros[table, what, control, t])
    if (values[t] < 0) values[t] = -values[t]
  }
  noise = quantile(values, turns[table, what], 0.75)
  return noise > 0.01 ? noise : 0.01
}

function verdict(speed, noise) {
  return speed <= noise && -speed <= noise ? "=" : sprintf("%.2f", exp(speed))
}

function print_counts(set,    c, who) {
  print "\n| Filter | Runs | Bits a key | Wasted reads in 1,000 Gets: missing keys | Stored keys |\n|---|--:|--:|--:|--:|"
  for (c = 1; c <= items[set "counted"]; c++) {
    who = item[set "counted", c]
    printf "| %s | %.1f | %.2f | %.2f | %.2f |\n", who, counts[set, who, 5], counts[set, who, 7], counts[set, who, 8],
           counts[set, who, 9]
  }
}

function print_speeds(table, set,    w, c, what, who, first, noise, speed, rival, top, line, rule, has_elh) {
  first = item[table "who", 1]
  line = "| Workload | " first ", 1,000 a second | Noise |"; rule = "|---|--:|--:|"
  for (c = 3; c <= items[table "who"]; c++) { line = line " " item[table "who", c] " |"; rule = rule "--:|" }
  # With --only, the best stock setting may not have run.
  has_elh = group[table, "elh"] == "elh" && table ~ /filters$/
  print "\n" line (has_elh ? " elh over the best stock |" : "") "\n" rule (has_elh ? "--:|" : "")
  for (w = 1; w <= items[table "what"]; w++) {
    what = item[table "what", w]; noise = noise_of(table, what); rival = first; top = 0
    printf "| %s | %.0f | %.0f%% |", what, 1000 / median_of(micros, table, what, first), 100 * (exp(noise) - 1)
    for (c = 1; c <= items[table "who"]; c++) {
      who = item[table "who", c]; speed = log_speed(table, what, who, first)
      if (group[table, who] == "stock" && speed > top) { top = speed; rival = who }
      if (c > 2) printf " %s |", verdict(speed, noise)
      sub(/ keys$/, "", set); sub(/, /, ",", set)
      printf "%s,%s,%s,%.3f,%.3f,%.3f,%.1f\n", set, what, who, median_of(micros, table, what, who), exp(speed),
             exp(noise) - 1, median_of(p99, table, what, who) >summary
    }
    print has_elh ? " " verdict(log_speed(table, what, "elh", rival), noise) " |" : ""
  }
}

function print_tails(table,    w, c, what, line, rule, rows) {
  line = "| 99th percentile, microseconds |"; rule = "|---|"
  for (c = 1; c <= items[table "who"]; c++) { line = line " " item[table "who", c] " |"; rule = rule "--:|" }
  for (w = 1; w <= items[table "what"]; w++) {
    what = item[table "what", w]
    if (what !~ /^read(missing|random)/) continue
    rows = rows "| " what " |"
    for (c = 1; c <= items[table "who"]; c++)
      rows = rows sprintf(" %.0f |", median_of(p99, table, what, item[table "who", c]))
    rows = rows "\n"
  }
  if (rows) printf "\n%s\n%s\n%s", line, rule, rows
}

END {
  print "keys,size,workload,contender,micros_per_op,speed,noise,p99_micros" >summary
  print "Speeds are over the first column's, so more is better. \"=\" is no difference: it is within"
  print "the noise, which is how much the first contender differs from itself. \"cached\" reads are"
  print "from the page cache, and \"direct\" ones from the disk. A load is timed by its CPU."
  print "Counts and reads are means over level 0's cycle, from no file to three."
  for (s = 1; s <= items["sets"]; s++) {
    set = item["sets", s]
    print "\n## " set
    if (items[set "counted"]) print_counts(set)
    if (items[set SUBSEP "filters" "who"]) { print_speeds(set SUBSEP "filters", set); print_tails(set SUBSEP "filters") }
    if (items[set SUBSEP "memtables" "who"]) print_speeds(set SUBSEP "memtables", set)
  }
}
