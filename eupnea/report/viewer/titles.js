// A short title for each warning and error. One that starts with its own and a colon needs no line here.

const LONGEST_TITLE = 48;
const TITLES = [
  [/^Too few breaths: there is too little/, "Too little sound for a rate"],
  [/^The rate may be wrong: the breathing is faint/, "Faint, uneven or covered breathing"],
  [/^The rate may be wrong: the breaths/, "The breaths give another rate"],
  [/^The rate is outside/, "Rate out of range"],
  [/^The breaths are too uneven/, "Uneven breaths"],
  [/^In some minutes a loop/, "Some minutes are not trusted"],
  [/^This detector takes/, "No verdict from this wheeze detector"],
  [/^Inhale could not be told/, "Inhale and exhale not told apart"],
  [/^No breath was heard from/, "Pauses left out of the rate"],
  [/^(Coughing|Talking|Crying) from .* was (left out|heard)\.$/, "$1 $2"],
  [/^Using '(.*?)' in place of '(.*?)'/, "Fell back from $2 to $1"],
  [/^The rate cannot be trusted: the header contradicts/, "Untrusted: the header contradicts itself"],
  [/^The rate cannot be trusted: the (channels|sound tracks) hold/, "Untrusted: the $1 disagree"],
  [/^The rate cannot be trusted: the signal is filtered/, "Untrusted: the breath is filtered out"],
  [/^The rate cannot be trusted: (.{1,37})\.$/, "Untrusted: $1"],
  [/^The file is \d+ recordings joined/, "Several recordings in one file"],
  [/^The header states too small/, "Sound beyond the stated size"],
  [/^The header states .* which was used/, "The header's sample rate was used"],
  [/^The header states/, "The header's byte rate is wrong"],
  [/^\d+ of the file's \d+ bytes/, "Part of the file was not read"],
  [/^\d+ bytes before the header/, "Bytes before the header"],
  [/^\d+ samples were not numbers/, "Samples that were not numbers"],
  [/^The timestamps leave/, "Gaps in the timestamps"],
  [/^The timestamps start/, "The timestamps start late"],
  [/^Time is lost or repeated/, "Time is lost or repeated"],
  [/^(Channel \d+) of \d+ is flat/, "$1 is flat"],
  [/^(Channel \d+) of \d+ was left out/, "$1 was left out"],
  [/^EDF signal \d+ ('.*') at \S+ Hz was used/, "Signal $1 was used"],
  [/^(every )?EDF signal.* too slow/, "Too slow to be sound"],
  [/^it is unclear which EDF signal/, "Which signal is the microphone?"],
  [/^it has no index/, "The recorder did not finish the file"],
  [/^it is in iCloud/, "In iCloud, and not on this device"],
  [/^the process that was analysing it died/, "The analysis crashed"],
  [/^a sample rate of/, "Sample rate out of range"],
  [/^\d+ files are more than/, "Too many files to join"],
  [/^(its files span .*)?longer than the limit/, "Too long"],
];

export function titleOf(text) {
  const [pattern, title] = TITLES.find(([known]) => known.test(text)) ?? [];
  if (pattern) return text.match(pattern)[0].replace(pattern, title);
  const opening = text.split(/[.:;] /)[0].replace(/\.$/, "").replace(/^./, (letter) => letter.toUpperCase());
  return opening.length > LONGEST_TITLE ? `${opening.slice(0, LONGEST_TITLE - 2)}…` : opening;
}
