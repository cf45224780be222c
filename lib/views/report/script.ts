/** The page's policy lets only the script with this hash run. A test gives the new value when the script changes. */
export const SCRIPT_HASH = 'sha256-eTPSD2L9NUR/Bpdxf0h8pkLEvzFhwu/Scnh+NLb6IWg='

/** Selection and search. The page reads well without it. Names only ever become `textContent`. */
export const SCRIPT = `
const MAX_LISTED = 200
const byId = (id) => document.getElementById(id)
const each = (selector, action) => document.querySelectorAll(selector).forEach(action)
const items = JSON.parse(byId('items').textContent).map(([name, facts, needs, deferred], id) => {
  return { id, name, facts, needs, deferred, neededBy: [], deferredBy: [] }
})
for (const { id, needs, deferred } of items) {
  for (const need of needs) items[need].neededBy.push(id)
  for (const need of deferred) items[need].deferredBy.push(id)
}

function reach(id, direction) {
  const found = new Set([id])
  for (const next of found) for (const other of items[next][direction]) found.add(other)
  return found
}

function list(target, ids, deferred = []) {
  const all = [...ids, ...deferred]
  const entries = all.slice(0, MAX_LISTED).map((id, index) => {
    const entry = document.createElement('li')
    const button = entry.appendChild(document.createElement('button'))
    button.dataset.id = id
    button.textContent = index < ids.length ? items[id].name : 'provider(' + items[id].name + ')'
    return entry
  })
  const note = document.createElement('li')
  note.textContent = all.length === 0 ? 'nothing' : all.length - MAX_LISTED + ' more'
  target.replaceChildren(...entries, ...(all.length === 0 || all.length > MAX_LISTED ? [note] : []))
}

function reveal(element) {
  const frame = element.closest('.frame')
  const [inner, outer] = [element.getBoundingClientRect(), frame.getBoundingClientRect()]
  if (inner.top < outer.top + 30 || inner.bottom > outer.bottom) frame.scrollTop += inner.top - outer.top - outer.height / 2
  if (inner.left < outer.left || inner.right > outer.right) frame.scrollLeft += inner.left - outer.left - outer.width / 2
}

let selected
function select(id) {
  selected = id
  const item = items[id]
  byId('details').hidden = !item
  document.body.classList.toggle('selecting', Boolean(item))
  const [before, after] = ['needs', 'neededBy'].map((direction) => (item ? reach(id, direction) : new Set()))
  const near = new Set(item ? [id, ...item.needs, ...item.neededBy, ...item.deferred, ...item.deferredBy] : [])
  each('.frame [data-id]', ({ classList, dataset }) => {
    const other = Number(dataset.id)
    classList.toggle('selected', other === id)
    classList.toggle('near', near.has(other))
    classList.toggle('far', before.has(other) || after.has(other))
  })
  each('.edge', ({ classList, dataset }) => {
    const [need, by] = [Number(dataset.need), Number(dataset.by)]
    classList.toggle('near', need === id || by === id)
    classList.toggle('far', (before.has(need) && before.has(by)) || (after.has(need) && after.has(by)))
  })
  if (!item) return
  byId('name').textContent = item.name
  byId('facts').textContent = item.facts
  byId('needs-count').textContent = item.needs.length + ' directly, ' + (before.size - 1) + ' in all'
  byId('needed-by-count').textContent = item.neededBy.length + ' directly, ' + (after.size - 1) + ' in all'
  list(byId('needs'), item.needs, item.deferred)
  list(byId('needed-by'), item.neededBy, item.deferredBy)
}

function choose(target) {
  const chosen = target.closest('[data-id]')
  if (!chosen) return
  const id = Number(chosen.dataset.id)
  const [frame, isAbove] = [chosen.closest('.frame'), chosen.closest('.finder, .findings, #failure')]
  select(frame && id === selected ? undefined : id)
  byId('matches').hidden = true
  each('.frame', (other) => {
    const twin = other !== frame && other.querySelector('.selected')
    if (twin) reveal(twin)
  })
  if (isAbove) document.querySelector('.box.selected')?.scrollIntoView({ block: 'center' })
}

addEventListener('click', ({ target }) => choose(target))
addEventListener('keydown', (event) => {
  if (event.key === 'Escape') {
    select(undefined)
    byId('matches').hidden = true
  } else if (event.key === 'Enter' && event.target.id === 'search') {
    choose(byId('matches').querySelector('button') ?? event.target)
  } else if (['Enter', ' '].includes(event.key) && event.target.matches('.box')) {
    event.preventDefault()
    choose(event.target)
  }
})
byId('close').addEventListener('click', () => select(undefined))
byId('search').addEventListener('input', ({ target }) => {
  const text = target.value.toLowerCase()
  const found = text === '' ? [] : items.filter(({ name }) => name.toLowerCase().includes(text))
  list(byId('matches'), found.sort((a, b) => a.name.length - b.name.length).map(({ id }) => id))
  byId('matches').hidden = text === ''
})

// A graph that is only a little too wide is still legible when it is fitted.
const drawing = document.querySelector('#graph svg')
if (drawing) byId('fit').checked = drawing.parentElement.clientWidth > 0.7 * drawing.width.baseVal.value
`
