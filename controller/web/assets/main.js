// Keeps the page up to date. It asks once a second, which also carries it across a restart of the controller.
const live = {revision: 0, surveyed: null, surveying: false, surveyAfter: 0, refreshing: Promise.resolve()};

function notify(text) {
  Object.assign($('notice'), {textContent: text, hidden: !text});
}

async function request(path, options = {}) {
  const token = sessionStorage.getItem('token');
  const response = await fetch(path, {...options, headers: token ? {Authorization: `Bearer ${token}`} : {}});
  if (response.status === 401) $('unlock').hidden = false;
  if (!response.ok) throw Object.assign(new Error(await response.text()), {locked: response.status === 401, code: response.status < 500 && 'refused'});
  return response;
}

async function call(fields, seconds = 10) {
  const reply = await (await request('api', {method: 'POST', body: JSON.stringify(fields), signal: AbortSignal.timeout(1000 * seconds)})).json();
  if (!reply.ok) throw Object.assign(new Error(reply.error.message), {code: reply.error.code});
  return reply;
}

// Gives the reply, or nothing if it was not done.
async function act(fields) {
  try {
    const reply = await call({key: newKey(), uid: campaign.status.uid, ...fields});
    await refresh();
    notify('');
    return reply;
  } catch (error) {
    notify(`Not done: ${error.message}`);
    (error.locked ? $('unlock') : $('notice')).scrollIntoView({block: 'nearest'});
  }
}

function showRuns() {
  if (!severalGoals()) drawProgress();
  showTable(act);
  drawRunsLearned();
}

// The model is asked at most a tenth of the time, since planning needs the processor more.
async function survey() {
  const axes = $('map-x').value ? [$('map-x').value, $('map-y').value] : null, importance = showsImportance();
  const wanted = JSON.stringify([live.revision, axes, importance]);
  if (live.surveying || wanted === live.surveyed || Date.now() < live.surveyAfter) return;
  const began = Date.now();
  live.surveying = true;
  const reply = await call({op: 'survey', map: axes, importance}, 130).catch(() => null);
  Object.assign(live, {surveying: false, surveyAfter: Date.now() + 9 * Math.min(Date.now() - began, 6000)});
  if (!reply) return;
  // Shares that were not asked for again are kept only while they are of the same results.
  const [revision] = JSON.parse(wanted), kept = campaign.survey.revision === revision ? campaign.survey.importance : undefined;
  campaign.survey = {importance: kept, ...reply, revision};
  live.surveyed = JSON.stringify([revision, axes ?? reply.map?.axes ?? null, importance]);
  drawModel();
}

async function update() {
  const status = await call({op: 'status'});
  if (campaign.status && (status.uid !== campaign.status.uid || status.revision < live.revision)) return location.reload();
  const changed = status.revision !== live.revision;
  if (changed) {
    const {definition} = await call({op: 'definition'});
    const since = JSON.stringify(definition) === JSON.stringify(campaign.definition) ? live.revision : 0, news = [];
    for (;;) {
      const {experiments} = await call({op: 'experiments', since, after: news.at(-1)?.id ?? 0});
      if (!experiments.length) break;
      news.push(...experiments);
    }
    for (const run of news) campaign.runs[run.id - 1] = run;
    campaign.definition = definition;
    live.revision = status.revision;
  }
  campaign.status = status;
  showStatus();
  if (changed) showRuns();
  if (changed) showBench();
  survey();
}

function refresh() {
  live.refreshing = live.refreshing.catch(() => {}).then(update);
  return live.refreshing;
}

async function follow() {
  try {
    if (!document.hidden || !campaign.status) await refresh();
  } catch (error) {
    Object.assign($('state'), {textContent: error.locked ? 'locked' : 'unreachable', className: 'badge bad'});
    showRigs(true);
    if (error.locked) tile('health', 'Locked', 'enter the token to see this campaign', 'warn');
    else tile('health', 'Controller unreachable', 'showing what was last known; still trying', 'bad');
  }
  setTimeout(follow, 1000);
}

async function download(extension) {
  try {
    const blob = stored ? new Blob([stored.csv], {type: 'text/csv'}) : await (await request(`export.${extension}`)).blob();
    element('a', {href: URL.createObjectURL(blob), download: `${campaign.status.campaign}.${extension}`}).click();
  } catch (error) {
    notify(`Not downloaded: ${error.message}`);
  }
}

// Keeps a chart's two axes apart: the other one gives way to one of `spares`.
function pairAxes(chart, spares, changed) {
  const pair = [$(`${chart}-x`), $(`${chart}-y`)];
  for (const [one, other] of [pair, [...pair].reverse()]) {
    one.onchange = () => {
      if (one.value === other.value) other.value = spares().find(name => name !== one.value);
      changed();
    };
  }
}

$('download').onclick = () => download('csv');
Object.assign($('download-workbook'), {hidden: Boolean(stored), onclick: () => download('xlsx')});
$('steer').onclick = () => act({op: $('steer').textContent.toLowerCase()});
$('slice-output').onchange = drawSlices;
$('check-output').onchange = drawChecks;
$('map-output').onchange = drawMap;
pairAxes('front', () => goals().map(([name]) => name), drawFront);
pairAxes('map', () => campaign.survey.map.axes, () => {
  live.surveyAfter = 0;
  survey();
});
$('unlock').onsubmit = event => {
  event.preventDefault();
  sessionStorage.setItem('token', $('token').value.replace(/.*token=/, '').trim());
  $('unlock').hidden = true;
  notify('');
};

// The token comes after the #, which a browser does not send, and is kept out of the address bar.
function takeToken() {
  if (!location.hash.startsWith('#token=')) return;
  sessionStorage.setItem('token', location.hash.slice(7));
  history.replaceState(history.state, '', location.pathname);
  $('unlock').hidden = true;
}

if (stored) {
  Object.assign(campaign, {status: stored.status, definition: stored.definition.definition, runs: stored.experiments, survey: stored.survey});
  showStatus();
  showRuns();
  drawModel();
} else {
  document.querySelectorAll('.model').forEach(panel => { panel.hidden = true; });
  addEventListener('resize', () => {
    if (showsImportance() && !campaign.survey.importance) live.surveyAfter = 0;
  });
  addEventListener('hashchange', takeToken);
  takeToken();
  follow();
}
