<?xml version="1.0" encoding="UTF-8"?>
<!-- A radio's shift. Requests that the server starts are answered by sipp-incoming.xml. -->
<scenario name="radio">
  <Global variables="released"/>

  <!-- Register, with digest. -->
  <send retrans="500"><![CDATA[
      REGISTER sip:[remote_ip]:[remote_port] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
      Max-Forwards: 70
      From: <[user]>;tag=sipp
      To: <[user]>
      Call-ID: register///[call_id]
      CSeq: 1 REGISTER
      Contact: <sip:sipp@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
      Expires: 600
      Content-Length: 0
  ]]></send>
  <recv response="401" auth="true"/>
  <send retrans="500"><![CDATA[
      REGISTER sip:[remote_ip]:[remote_port] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
      Max-Forwards: 70
      From: <[user]>;tag=sipp
      To: <[user]>
      Call-ID: register///[call_id]
      CSeq: 2 REGISTER
      Contact: <sip:sipp@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
      Expires: 600
      [authentication]
      Content-Length: 0
  ]]></send>
  <recv response="200"/>

  <!-- Affiliate, and fetch the result. -->
  <send retrans="500"><![CDATA[
      PUBLISH [psi] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
      Max-Forwards: 70
      From: <[user]>;tag=sipp
      To: <[user]>
      Call-ID: publish///[call_id]
      CSeq: 1 PUBLISH
      Event: presence
      Expires: 4294967295
      Content-Type: multipart/mixed;boundary=next
      Content-Length: [len]

      --next
      Content-Type: application/vnd.3gpp.mcptt-info+xml

      <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
      <mcptt-request-uri type="Normal"><mcpttURI>[user]</mcpttURI></mcptt-request-uri>
      </mcptt-Params></mcpttinfo>
      --next
      Content-Type: application/pidf+xml

      <presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:m="urn:3gpp:ns:mcpttPresInfo:1.0" entity="[user]">
      <tuple id="sipp"><status><m:affiliation group="[group]"/></status></tuple>
      </presence>
      --next--
  ]]></send>
  <recv response="200"/>
  <send retrans="500"><![CDATA[
      SUBSCRIBE [psi] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
      Max-Forwards: 70
      From: <[user]>;tag=sipp
      To: <[user]>
      Call-ID: subscribe///[call_id]
      CSeq: 1 SUBSCRIBE
      Contact: <sip:sipp@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
      Event: presence
      Expires: 0
      Content-Length: 0
  ]]></send>
  <recv response="200"/>
  <recv request="NOTIFY">
    <action>
      <ereg regexp="group=.(sip:[-a-z0-9@.]+). status=.affiliated" search_in="body" check_it="true" assign_to="match,affiliation"/>
      <log message="affiliated to [$affiliation]"/>
    </action>
  </recv>
  <send><![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_From:]
      [last_To:]
      [last_Call-ID:]
      [last_CSeq:]
      Content-Length: 0
  ]]></send>

  <!-- Raise an alert at 48 N, 2 E. -->
  <send retrans="500"><![CDATA[
      MESSAGE [psi] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
      Max-Forwards: 70
      From: <[user]>;tag=sipp
      To: <[psi]>
      Call-ID: alert///[call_id]
      CSeq: 1 MESSAGE
      Content-Type: multipart/mixed;boundary=next
      Content-Length: [len]

      --next
      Content-Type: application/vnd.3gpp.mcptt-info+xml

      <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
      <mcptt-request-uri type="Normal"><mcpttURI>[group]</mcpttURI></mcptt-request-uri>
      <alert-ind type="Normal"><mcpttBoolean>true</mcpttBoolean></alert-ind>
      </mcptt-Params></mcpttinfo>
      --next
      Content-Type: application/vnd.3gpp.mcptt-location-info+xml

      <location-info xmlns="urn:3gpp:ns:mcpttLocationInfo:1.0"><Report ReportType="Emergency">
      <CurrentLocation><CurrentCoordinate>
      <longitude type="Normal"><threebytes>93206</threebytes></longitude>
      <latitude type="Normal"><threebytes>4473924</threebytes></latitude>
      </CurrentCoordinate></CurrentLocation></Report></location-info>
      --next--
  ]]></send>
  <recv response="200"/>

  <!-- Call the group. After the alert that is an emergency call, as an INFO says. Hang up once both are cancelled. -->
  <send retrans="500"><![CDATA[
      INVITE [psi] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
      Max-Forwards: 70
      From: <[user]>;tag=sipp
      To: <[psi]>
      Call-ID: call///[call_id]
      CSeq: 1 INVITE
      Contact: <sip:sipp@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
      Content-Type: multipart/mixed;boundary=next
      Content-Length: [len]

      --next
      Content-Type: application/sdp

      v=0
      o=- 1 1 IN IP4 [local_ip]
      s=-
      c=IN IP4 [local_ip]
      t=0 0
      m=audio [audio_port] RTP/AVP 96
      a=rtpmap:96 AMR-WB/16000
      m=application [floor_port] udp MCPTT

      --next
      Content-Type: application/vnd.3gpp.mcptt-info+xml

      <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
      <session-type>prearranged</session-type>
      <mcptt-request-uri type="Normal"><mcpttURI>[group]</mcpttURI></mcptt-request-uri>
      </mcptt-Params></mcpttinfo>
      --next--
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="200" rrs="true">
    <action>
      <ereg regexp="tag=.*" search_in="hdr" header="To:" check_it="true" assign_to="server"/>
      <ereg regexp="149 " search_in="hdr" header="Warning:" check_it="true" assign_to="match"/>
    </action>
  </recv>
  <send><![CDATA[
      ACK [next_url] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
      Max-Forwards: 70
      From: <[user]>;tag=sipp
      To: <[psi]>;[$server]
      Call-ID: call///[call_id]
      CSeq: 1 ACK
      Content-Length: 0
  ]]></send>
  <recv request="INFO">
    <action>
      <ereg regexp="emergency-ind[^/]*true" search_in="body" check_it="true" assign_to="match"/>
    </action>
  </recv>
  <send><![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_From:]
      [last_To:]
      [last_Call-ID:]
      [last_CSeq:]
      Content-Length: 0

  ]]>
    <action>
      <log message="in an emergency call"/>
    </action>
  </send>
  <recv request="INVITE">
    <action>
      <ereg regexp="emergency-ind[^/]*false" search_in="body" check_it="true" assign_to="match"/>
      <ereg regexp="originated-by" search_in="body" check_it="true" assign_to="match"/>
    </action>
  </recv>
  <send retrans="500"><![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_From:]
      [last_To:]
      [last_Call-ID:]
      [last_CSeq:]
      Contact: <sip:sipp@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
      Content-Type: application/sdp
      Content-Length: [len]

      v=0
      o=- 1 1 IN IP4 [local_ip]
      s=-
      c=IN IP4 [local_ip]
      t=0 0
      m=audio [audio_port] RTP/AVP 96
      a=rtpmap:96 AMR-WB/16000
      m=application [floor_port] udp MCPTT
  ]]></send>
  <recv request="ACK"/>
  <send retrans="500"><![CDATA[
      BYE [next_url] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
      Max-Forwards: 70
      From: <[user]>;tag=sipp
      To: <[psi]>;[$server]
      Call-ID: call///[call_id]
      CSeq: 2 BYE
      Content-Length: 0
  ]]></send>
  <recv response="200"/>

  <!-- Wait to be called and released, and log off. -->
  <label id="waiting"/>
  <pause milliseconds="20"/>
  <nop test="released" next="done"/>
  <nop next="waiting"/>
  <label id="done"/>
  <send retrans="500"><![CDATA[
      REGISTER sip:[remote_ip]:[remote_port] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
      Max-Forwards: 70
      From: <[user]>;tag=sipp
      To: <[user]>
      Call-ID: register///[call_id]
      CSeq: 3 REGISTER
      Contact: <sip:sipp@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
      Expires: 0
      Content-Length: 0
  ]]></send>
  <recv response="401" auth="true"/>
  <send retrans="500"><![CDATA[
      REGISTER sip:[remote_ip]:[remote_port] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
      Max-Forwards: 70
      From: <[user]>;tag=sipp
      To: <[user]>
      Call-ID: register///[call_id]
      CSeq: 4 REGISTER
      Contact: <sip:sipp@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
      Expires: 0
      [authentication]
      Content-Length: 0
  ]]></send>
  <recv response="200"/>
</scenario>
