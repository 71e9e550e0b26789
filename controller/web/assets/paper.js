// The open runs on paper: a worksheet to write on, or that under a map of the plate.
const PLATES = {24: [4, 6], 48: [6, 8], 96: [8, 12]};
const rowLetter = row => String.fromCharCode(65 + row);

function worksheet(runs, wellOf) {
  const head = [...(wellOf ? ['Well'] : []), 'Run', ...parameters().map(entry => titled(...entry)),
    ...typedOutputs().map(entry => [titled(...entry), 'blank']), ['Note', 'blank']];
  const sheet = table(head, runs.map((run, index) => [
    ...(wellOf ? [wellOf(index)] : []), String(run.id), ...parameters().map(([name]) => String(setting(run, name))),
    ...typedOutputs().map(([name, output]) => (own(run.values, name)?.length ? measuredText(run, name, output) : '')), run.note ?? '']));
  sheet.createTHead().append(sheet.rows[0]); // so that it is repeated on each page
  return sheet;
}

// Filled row by row.
function plate(runs, [rows, across], number) {
  const count = length => [...Array(length).keys()];
  const map = table(['', ...count(across).map(column => String(column + 1))], count(rows).map(row =>
    [rowLetter(row), ...count(across).map(column => [String(runs[row * across + column]?.id ?? ''), 'well'])]));
  map.className = 'plate';
  return element('article', {}, element('h3', {}, `Plate ${number}: the run in each well`), map,
    worksheet(runs, index => rowLetter(Math.floor(index / across)) + (index % across + 1)));
}

// `wells` is a key of PLATES, or nothing for a worksheet alone.
function printRuns(runs, wells) {
  const size = Number(wells), pages = wells
    ? Array.from({length: Math.ceil(runs.length / size)}, (_, index) => plate(runs.slice(size * index, size * (index + 1)), PLATES[wells], index + 1))
    : [worksheet(runs)];
  $('paper')?.remove();
  document.body.append(element('div', {id: 'paper'}, element('h1', {}, campaign.status.campaign),
    element('p', {}, `Printed ${new Date().toLocaleString()}. Run by: ____________________`), ...pages));
  print();
}

addEventListener('afterprint', () => $('paper')?.remove());
