"""What we use of python-docx beyond its public interface. An upgrade that changes it fails here."""

import docx

from lookup.printing import word_xml


def test_python_docx_has_the_elements_that_word_xml_uses():
    file = docx.Document()
    paragraph, namespace = file.add_paragraph(), f'xmlns:w="{docx.oxml.ns.nsmap["w"]}"'
    word_xml.append(paragraph, f"<w:r {namespace}><w:t>inside</w:t></w:r>")
    word_xml.add_after(paragraph, f"<w:p {namespace}><w:r><w:t>after</w:t></w:r></w:p>")
    assert [each.text for each in file.paragraphs] == ["inside", "after"]
    title = file.styles["Title"]
    assert "rFonts" in title.element.xml
    word_xml.remove_fonts(title)
    assert "rFonts" not in title.element.xml
