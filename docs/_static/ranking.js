// The order of the search's hits. RANKING comes from _ext/search.py.
//
// 1. The reference entry of a name that was asked for exactly.
// 2. The pages that teach: the user guide, the course and the gallery.
// 3. The other pages, such as the methods and the validation.
// 4. The rest of the API reference.
//
// Within groups 2 and 3, the page that uses the words most comes first, and the guide counts half as much again.
(() => {
  const query = (new URLSearchParams(location.search).get("q") ?? "").trim();
  const name = query.replace(/^(pp|pointproc)\.|\(\)$/g, "");
  const stemmer = new Stemmer();
  const stems = splitQuery(query.toLowerCase()).map((word) => stemmer.stemWord(word));
  const pages = Object.values(RANKING.counts);
  const count = (words, stem) => (Object.hasOwn(words, stem) ? words[stem] : 0);

  // A rare word says more than a common one, and each further use of it says less.
  const rarity = (stem) => Math.log(1 + pages.length / (1 + pages.filter((words) => count(words, stem)).length));
  const relevance = (words) => stems.reduce((sum, stem) => sum + rarity(stem) * Math.log1p(count(words, stem)), 0);

  // A plain word such as "memory" is a topic, even if some class has an attribute of that name.
  const looksLikeCode = /[._]|.[A-Z]/.test(name);
  const isAskedFor = (page, title) => {
    const entry = `.${title.toLowerCase()}`;
    const hasOwnPage = page.replace(/-class$/, "").endsWith(title);
    return entry.endsWith(`.${name.toLowerCase()}`) && (hasOwnPage || looksLikeCode);
  };

  const listed = new Set();
  Scorer.score = ([page, title, , , score]) => {
    if (page.startsWith("reference/")) {
      if (!isAskedFor(page, title)) return score;
      // Each model inherits the methods of the base class, and one entry of those is enough.
      if (!page.includes(".IntensityModel") && RANKING.inherited.includes(name)) return score;
      return 3000 + 100 * title.endsWith(name) - page.length; // of namesakes, the same case and then the shortest path
    }
    if (listed.has(page)) return -100; // Sphinx lists a page once for its text, and once for each heading that matches
    listed.add(page);
    const isGuide = RANKING.guide.includes(page);
    const teaches = isGuide || /^(tutorials|models)\//.test(page);
    return (teaches ? 2000 : 1000) + (isGuide ? 1.5 : 1) * relevance(RANKING.counts[page]);
  };
})();
