package whofs.filter.loggedfs;

import java.io.IOException;
import java.io.StringReader;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import javax.xml.XMLConstants;
import javax.xml.parsers.ParserConfigurationException;
import javax.xml.parsers.SAXParser;
import javax.xml.parsers.SAXParserFactory;
import org.xml.sax.Attributes;
import org.xml.sax.InputSource;
import org.xml.sax.Locator;
import org.xml.sax.SAXException;
import org.xml.sax.SAXParseException;
import org.xml.sax.ext.Attributes2;
import org.xml.sax.ext.DefaultHandler2;
import org.xml.sax.helpers.LocatorImpl;
import whofs.error.UserError;
import whofs.text.Escapes;

/** Lists the elements of an XML text. It loads no DTD and expands no declared entity. */
final class ConfigElements extends DefaultHandler2 {
  private static final List<String> LOADING_FEATURES =
      List.of(
          "http://apache.org/xml/features/nonvalidating/load-external-dtd",
          "http://xml.org/sax/features/external-general-entities",
          "http://xml.org/sax/features/external-parameter-entities");

  /** {@code line} is where the element's tag opens. */
  record Element(String name, int line, Map<String, String> attributes) {}

  private final ConfigFile source;
  private final List<Element> elements = new ArrayList<>();
  private Locator locator = new LocatorImpl();

  /**
   * The line on which the previous tag, text or comment ended. SAX's Locator reports only where an
   * item ends, so this is taken as the line where the next tag opens.
   */
  private int previousEnd;

  private ConfigElements(ConfigFile source) {
    this.source = source;
  }

  static List<Element> parse(String text, ConfigFile source) throws IOException {
    ConfigElements handler = new ConfigElements(source);
    try {
      SAXParserFactory factory = SAXParserFactory.newDefaultInstance();
      factory.setFeature(XMLConstants.FEATURE_SECURE_PROCESSING, true);
      for (String feature : LOADING_FEATURES) {
        factory.setFeature(feature, false);
      }
      SAXParser parser = factory.newSAXParser();
      parser.setProperty("http://xml.org/sax/properties/declaration-handler", handler);
      parser.setProperty("http://xml.org/sax/properties/lexical-handler", handler);
      parser.parse(new InputSource(new StringReader(text)), handler);
    } catch (SAXParseException e) {
      throw handler.malformed(e.getLineNumber(), e);
    } catch (SAXException e) {
      throw handler.malformed(handler.locator.getLineNumber(), e);
    } catch (ParserConfigurationException e) {
      throw new IllegalStateException("the JDK's XML parser lacks a standard feature", e);
    }
    return handler.elements;
  }

  private UserError malformed(int line, SAXException e) {
    String cause = Escapes.escape(String.valueOf(e.getMessage()).strip().replaceFirst("\\.$", ""));
    String cure =
        cause.contains("'<'") || cause.contains("entity")
            ? "in a pattern, write &lt; for < and &amp; for &"
            : "correct the XML there";
    return source.refusal(Math.max(line, Math.max(previousEnd, 1)), cause + "; " + cure);
  }

  @Override
  public void setDocumentLocator(Locator value) {
    locator = value;
  }

  @Override
  public void startElement(String uri, String localName, String name, Attributes attributes) {
    Map<String, String> values = new LinkedHashMap<>();
    for (int i = 0; i < attributes.getLength(); i++) {
      String attribute = attributes.getQName(i);
      boolean fromDtd = attributes instanceof Attributes2 detailed && !detailed.isSpecified(i);
      if (!fromDtd && !attribute.matches("xmlns|(xmlns|xml|xsi):.*")) {
        values.put(withoutPrefix(attribute), attributes.getValue(i));
      }
    }
    int line = elements.isEmpty() ? locator.getLineNumber() : previousEnd;
    elements.add(new Element(withoutPrefix(name), line, values));
    markEnd();
  }

  @Override
  public void endElement(String uri, String localName, String name) {
    markEnd();
  }

  @Override
  public void characters(char[] text, int start, int length) {
    markEnd();
  }

  @Override
  public void comment(char[] text, int start, int length) {
    markEnd();
  }

  @Override
  public void internalEntityDecl(String name, String value) {
    throw entityRefusal(name);
  }

  @Override
  public void externalEntityDecl(String name, String publicId, String systemId) {
    throw entityRefusal(name);
  }

  private UserError entityRefusal(String name) {
    return source.refusal(
        locator.getLineNumber(),
        "the DOCTYPE declares the entity '"
            + ConfigFile.excerpt(name)
            + "', and entities are never loaded; write its text in place");
  }

  private void markEnd() {
    previousEnd = locator.getLineNumber();
  }

  private static String withoutPrefix(String name) {
    return name.substring(name.indexOf(':') + 1);
  }
}
