// List what is wrong on a page. In maths, an open brace stays raw and an unknown
// macro turns red; the strict build sees neither.
() => {
  const article = document.querySelector("article");
  const all = (selector) => [...article.querySelectorAll(selector)];
  const prose = article.cloneNode(true);
  prose
    .querySelectorAll("mjx-container, pre, code, script, style")
    .forEach((element) => element.remove());
  const strayTeX = /.{0,20}(\\[a-zA-Z]{2,}|\$).{0,20}/g;
  return [
    ...all(".math")
      .filter((element) => !element.querySelector("mjx-container"))
      .map((element) => "raw: " + element.textContent),
    ...all("mjx-merror, mjx-container [style*='red']").map(
      (element) => "red: " + element.textContent,
    ),
    ...(prose.textContent.match(strayTeX) || []).map((text) => "TeX: " + text),
    ...all("img")
      .filter((element) => !element.naturalWidth)
      .map((element) => "no image: " + element.src),
    ...all(".plotly-graph-div")
      .filter((element) => !element.querySelector(".js-line"))
      .map((element) => "no plot: " + element.id),
  ];
}
